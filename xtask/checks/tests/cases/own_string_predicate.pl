% SWI-Prolog takes this string/1 in some calls, and its own in others.
% goal: p(X)
% query: p(X)
% query: p("a")
string(foo).
p(X) :- string(X).
p(X) :- G=string(X), call(G).
