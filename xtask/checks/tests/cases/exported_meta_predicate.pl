% Inside its module, an exported meta-predicate is specialised like any other.
% goal: go(L,R)
% query: go([1,2],R)
% gone: mymap twice inc
:- module(exported_meta_predicate,[go/2,mymap/3]).
:- meta_predicate mymap(2,?,?), twice(2,?,?).
mymap(_,[],[]).
mymap(G,[X|Xs],[Y|Ys]) :- call(G,X,Y), mymap(G,Xs,Ys).
twice(G,X,Z) :- call(G,X,Y), call(G,Y,Z).
inc(X,Y) :- Y is X+1.
go(L,R) :- mymap(twice(inc),L,R).
