% Results that are aliased with each other, or with an input, in some answers only.
% goal: p(L,R)
% query: p([],R)
% query: p([a],R)
% query: p([X,Y],R)
p(L,R) :- pair(L,A,B), ( A == B -> R = same(A) ; A = x, R = apart(A,B) ).
pair([],A,A).
pair([X],X,_).
pair([_|T],A,B) :- pair(T,B,A).
