# $notice
name: $name
build:
  cmake: .
