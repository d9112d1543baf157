% The object program uses a variable in both branches of a conditional.
% goal: solve(qs(L,R))
% query: solve(qs([2,1,3],R))
% gone: clause
solve(true) :- !.
solve((A,B)) :- !, solve(A), solve(B).
solve((C->T;E)) :- !, (solve(C)->solve(T);solve(E)).
solve(G) :- predicate_property(G,imported_from(_)), !, call(G).
solve(G) :- predicate_property(G,system), !, call(G).
solve(G) :- predicate_property(G,number_of_clauses(_)), clause(G,B), solve(B).
qs([],[]).
qs([H|T],R) :- pt(T,H,A,B), qs(A,C), qs(B,D), ap(C,[H|D],R).
pt([],_,[],[]).
pt([X|T],H,A,B) :- (X<H -> A=[X|C], pt(T,H,C,B) ; B=[X|C], pt(T,H,A,C)).
ap([],L,L). ap([H|T],L,[H|R]) :- ap(T,L,R).
