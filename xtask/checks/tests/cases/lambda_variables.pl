% A lambda works on a copy of its free variables, unless they are in braces.
% goal: go(L,N,R)
% query: go([1,2],N,R)
% query: go([1,2],3,R)
% query: go([N,2],N,R)
% query: dif(N,1),go([1,2],N,R)
% gone: pair
go(L,N,r(A,B,C,D,E,F,G)) :- maplist([X,Y]>>(Y=X-N),L,A), maplist({N}/[X1,Y1]>>(Y1=X1-N),L,B),
  include([Z]>>(Z=N),L,C), maplist([P]>>pair(P),L,D), call([U,V]>>(member(V,[U,b]),!),N,E),
  maplist([Q,W]>>maplist([S,T]>>(T=S+Q+K),L,W),L,F), catch(maplist([_,_,_]>>true,L),error(domain_error(G,_),_),true), K=1.
pair(X,X-X).
