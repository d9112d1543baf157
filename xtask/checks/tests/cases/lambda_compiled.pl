% library(clpfd) loads library(yall), which renames Z.
% goal: p(X)
% query: p(X)
:- use_module(library(clpfd)).
p(X) :- k(Z), maplist([A,B]>>(B=A-Z),[1],X).
k(1).
