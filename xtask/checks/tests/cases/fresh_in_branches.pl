% A variable that one branch leaves unbound is not known after the join.
% goal: p(X,R)
% query: p(1,R)
% query: p(2,R)
% query: p(X,R)
p(X,R) :- ( X == 1 -> A = f(B), B = one ; X == 2 -> A = f(B) ; A = B ), ( var(B) -> R = open(A,B) ; R = shut(A,B) ).
p(X,R) :- \+ q(X,W), W = late, findall(W-V, q(V,_), R).
q(1,early).
q(3,_).
