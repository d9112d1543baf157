% One clause builds a term of 2^40 nodes, which only sharing keeps small.
% goal: wide(X,R)
% query: wide(a,R)
wide(X,R) :- twice(X,A), ten(A,B), ten(B,C), ten(C,D), ten(D,E), ( ground(E) -> R = closed ; R = open ).
ten(A,K) :- twice(A,B), twice(B,C), twice(C,D), twice(D,E), twice(E,F), twice(F,G), twice(G,H), twice(H,I), twice(I,J), twice(J,K).
twice(X,f(X,X)).
