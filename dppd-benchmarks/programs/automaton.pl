% Runs a finite automaton that is given as a table.

recognises(automaton(Start, Finals, Edges), Word) :-
    walk(Word, Start, Finals, Edges).

walk([], State, Finals, _) :-
    element(State, Finals).
walk([Letter|Word], State, Finals, Edges) :-
    element(edge(State, Letter, Next), Edges),
    walk(Word, Next, Finals, Edges).

element(X, [X|_]).
element(X, [_|Xs]) :-
    element(X, Xs).
