% Data that looks like a control operator does not keep the program unchanged.
% goal: steps([shift(1),reset,shift(2)],X,Y)
% query: steps([shift(1),reset,shift(2)],5,Y)
% gone: call shift reset
steps([],X,X).
steps([S|Ss],X,Z) :- call(S,X,Y), steps(Ss,Y,Z).
shift(K,X,Y) :- Y is X << K.
reset(X,Y) :- Y is X mod 3.
