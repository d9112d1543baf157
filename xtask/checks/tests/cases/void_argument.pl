% The residual passes `_` to a predicate that passes it on twice, which SWI-Prolog 9.0 gets wrong.
% goal: p(L,R)
% query: p([a],R)
% query: p([a,b],R)
:- dynamic same/2.
p(L,R) :- W = w(_), W = w(V), walk(L,V), R = done.
walk([_,X|T],V) :- walk([X|T],V), true.
walk([_],V) :- same(V,V), true.
same(A,B) :- ( A == B -> write(same) ; write(apart) ).
