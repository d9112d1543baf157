% Loading a constraint library does not hide the list predicates.
% goal: apart([x-y,y-z],[x=X,y=Y,z=Z])
% query: apart([x-y,y-z],[x=1,y=Y,z=2]), member(Y,[1,2,3])
% gone: maplist memberchk
:- use_module(library(dif)).
apart(Pairs,Env) :- maplist(differ(Env),Pairs).
differ(Env,A-B) :- memberchk(A=X,Env), memberchk(B=Y,Env), dif(X,Y).
