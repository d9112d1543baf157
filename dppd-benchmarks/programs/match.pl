% Naive string matching: after a mismatch, start again one letter further on.

occurs(Word, Text) :-
    attempt(Word, Text, Word, Text).

attempt([], _, _, _).
attempt([Letter|Letters], [Letter|Rest], Word, Start) :-
    attempt(Letters, Rest, Word, Start).
attempt([Letter|_], [Other|_], Word, [_|Start]) :-
    Letter \== Other,
    attempt(Word, Start, Word, Start).
