% Finds a word in a text. After a mismatch it starts again, one place further on.

find(Word, Text) :- scan(Word, Text, Word, Text).

scan([], _, _, _).
scan([Want|_], [Got|_], Word, [_|Next]) :- Want \== Got, scan(Word, Next, Word, Next).
scan([Same|Wanted], [Same|Text], Word, Start) :- scan(Wanted, Text, Word, Start).
