% Asserting last/2 hides the library's.
% goal: p(X)
% query: p(X)
p(X) :- assertz(last(a,b)), last(a,X).
