% The lambda copies the environment, whose shape stays known.
% goal: run(fact,[N],R)
% query: run(fact,[5],R)
% gone: memberchk maplist def
def(fact,[n],if(n=0,1,n*call(fact,[n-1]))).
run(F,As,R) :- def(F,Ps,B), pairs_keys_values(E,Ps,As), ev(B,E,R).
ev(N,_,N) :- number(N), !.
ev(V,E,R) :- atom(V), !, (memberchk(V-R0,E) -> R=R0 ; throw(error(unbound(V),_))).
ev(if(A=B,T,F),E,R) :- !, ev(A,E,X), ev(B,E,Y), (X=:=Y->ev(T,E,R);ev(F,E,R)).
ev(call(F,As),E,R) :- !, maplist([A,V]>>ev(A,E,V),As,Vs), run(F,Vs,R).
ev(T,E,R) :- T=..[Op,A,B], ev(A,E,X), ev(B,E,Y), G=..[Op,X,Y], R is G.
