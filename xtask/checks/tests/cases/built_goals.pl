% Goals that are built at specialisation time, cuts included.
% goal: p(X,Y)
% query: p(1,Y)
% query: p(X,Y)
% gone: pick
p(X,Y) :- G = (pick(Y), Y \== X, !), call(G).
p(X,Y) :- G =.. [;, (X == 1 -> Y = yes), (pick(Y), \+ Y = 2)], G.
pick(1). pick(2). pick(3).
