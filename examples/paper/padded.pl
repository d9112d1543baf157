% Parses any amount of padding, then the token End.

padded(End, S0, S) :- token(pad, S0, S1), padded(End, S1, S).
padded(End, S0, S) :- token(End, S0, S).

token(Token, [Token|S], S).
