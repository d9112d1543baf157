% With library(yall) loaded, lambdas that copy nothing are still specialised.
% goal: ev(f([x,1,g([x])]),[x-X],R)
% query: ev(f([x,1,g([x])]),[x-2],R)
% gone: maplist foldl memberchk
:- use_module(library(yall)).
ev(N,_,N) :- integer(N).
ev(A,E,V) :- atom(A), memberchk(A-V,E).
ev(f(As),E,V) :- maplist({E}/[A,W]>>ev(A,E,W),As,Vs), foldl([X,S0,S]>>(S is S0+X),Vs,0,V).
ev(g(As),E,V) :- ev(f(As),E,W), V is -W.
