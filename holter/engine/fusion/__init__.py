"""The beats and the opinions of several leads, made one.

Every lead has its own QRS detector, and any of them may propose a beat. All leads are then measured
at that moment, so nothing waits for a second detection.

- `lead`: what is kept for each lead, and how much it is trusted.
- `beats`: what each lead shows at a proposed peak, and where the beat lies.
- `vote`: whether that peak is a beat.
- `opinions`: one set of log odds from the networks of all leads.
- `silences`: whether the heart is quiet in every lead.

The constants were chosen on fit/, with the four networks fitted on other patients.
"""
