"""Where a channel's samples come from. The number starts its record, and 3 to 5 need a frame of kind 3.

0      predicted: the number of references and their channel numbers, then channel.py's fields
1, 2   a copy, or the negation, of the values of the channel whose number follows
3      predicted, with a blend (blends.py) after the references' numbers
4, 5   the very words of the channel whose number follows, or those with the top bit flipped
"""

PREDICTED, COPY, NEGATION, BLENDED, SAME_WORDS, OPPOSITE_WORDS = range(6)
