% A cut inside a branch cuts its own clause's predicate, and not the caller's.
% goal: p(X,Y)
% query: p(1,Y)
% query: p(5,Y)
% query: p(X,Y)
p(X,Y-Z) :- member(Z,[a,b]), q(X,Y), r(Z).
p(_,last).
q(X,Y) :- ( X == 1, !, member(Y,[one,uno]) ; Y = any ).
q(X,big) :- ( nonvar(X), X > 3 -> ! ; true ).
q(_,rest).
r(Z) :- ( Z == a -> !, fail ; true ).
r(_).
