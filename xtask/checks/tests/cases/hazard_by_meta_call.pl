% Destructive assignment that only a built goal reaches.
% goal: p(X,R)
% query: p(1,R)
p(X,R) :- T = box(0), G =.. [setarg,1,T,X], call(G), T = box(R).
