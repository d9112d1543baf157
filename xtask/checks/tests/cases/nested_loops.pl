% The environment stays known after nested loops, a recursive procedure and a caught exception.
% goal: main([set(s,0),for(i,[for(j,[if(i<j,[set(s,s+j)],[set(t,i)])]),show(s)]),call(down),show(s)],N,S)
% query: main([set(s,0),for(i,[for(j,[if(i<j,[set(s,s+j)],[set(t,i)])]),show(s)]),call(down),show(s)],3,S)
% query: main([set(s,0),for(i,[for(j,[if(i<j,[set(s,s+j)],[set(t,i)])]),show(s)]),call(down),show(s)],0,S)
% gone: set for if show get put
main(Program,N,S) :- block(Program,[n=N,s=0,t=0,i=0,j=0],Env), get(Env,s,S).
block([],E,E).
block([S|Ss],E0,E) :- exec(S,E0,E1), block(Ss,E1,E).
exec(set(V,X),E0,E) :- value(X,E0,N), put(E0,V,N,E).
exec(show(X),E,E) :- value(X,E,N), print(N), nl.
exec(if(X<Y,Then,Else),E0,E) :- value(X,E0,A), value(Y,E0,B), ( A < B -> block(Then,E0,E) ; block(Else,E0,E) ).
exec(for(V,Body),E0,E) :- put(E0,V,0,E1), rounds(V,Body,E1,E).
exec(call(Name),E0,E) :- procedure(Name,Body), catch(block(Body,E0,E),stop,E = E0).
procedure(down,[if(0<n,[set(n,n+ -1),call(down),set(s,s+n)],[])]).
rounds(V,Body,E0,E) :-
    get(E0,V,I), get(E0,n,N), I < N, !,
    block(Body,E0,E1), exec(set(V,V+1),E1,E2), rounds(V,Body,E2,E).
rounds(_,_,E,E).
value(N,_,N) :- integer(N), !.
value(X+Y,E,N) :- !, value(X,E,A), value(Y,E,B), N is A+B.
value(V,E,N) :- get(E,V,N).
get([V=N|_],V,N) :- !.
get([_|E],V,N) :- get(E,V,N).
put([V=_|E],V,N,[V=N|E]) :- !.
put([B|E0],V,N,[B|E]) :- put(E0,V,N,E).
