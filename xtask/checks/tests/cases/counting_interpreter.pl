% The textbook meta-interpreter, on a program with arithmetic.
% goal: solve(fact(N,F),0,D)
% query: solve(fact(5,F),0,D)
% query: solve(fact(0,F),0,7)
% query: solve(fact(a,F),0,D)
% gone: predicate_property nrev
solve(true,D,D) :- !.
solve((A,B),D0,D) :- !, solve(A,D0,D1), solve(B,D1,D).
solve((C->T;E),D0,D) :- !, ( solve(C,D0,D1) -> solve(T,D1,D) ; solve(E,D0,D) ).
solve(G,D,D) :- predicate_property(G,built_in), !, call(G).
solve(G,D0,D) :- D1 is D0+1, clause(G,B), solve(B,D1,D).
fact(0,1).
fact(N,F) :- N > 0, M is N-1, fact(M,G), F is N*G.
nrev([],[]).
nrev([H|T],R) :- nrev(T,S), app(S,[H],R).
app([],L,L).
app([H|T],L,[H|R]) :- app(T,L,R).
