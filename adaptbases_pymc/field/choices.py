"""What the bases offer. Apart from them, so that the shell's help can show it without loading the compiler."""

BASES = ("gaussian", "wendland", "bisquare", "multiquadric", "thin_plate")
DEEPEST = 11
