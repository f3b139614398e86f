"""A reader's check of a result: the edits, the recount, and the page on which they are made.

- `edits` are the values, and `edits_file` stores them, for the recording that `fingerprint` names.
- `reading` is a result in a form that `beat_edits` and `span_edits` change, and `recount` makes a
  result of it again.
- `shapes` groups the beats by their waveforms.
- `server` serves the files in `page`, and the JSON of `views`, `traces` and `groups`. These come
  from a `desk`, which holds a recording and its edits, or from a `live` stream.
"""
