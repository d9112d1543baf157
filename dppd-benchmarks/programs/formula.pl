% Finds the assignments that give a propositional formula a truth value.

truth(atom(Name), Assignment, Value) :-
    assigned(Assignment, Name, Value),
    boolean(Value).
truth(no(F), Assignment, Value) :-
    truth(F, Assignment, Inner),
    opposite(Inner, Value).
truth(both(F, G), Assignment, Value) :-
    truth(F, Assignment, Left),
    truth(G, Assignment, Right),
    conjunction(Left, Right, Value).
truth(either(F, G), Assignment, Value) :-
    truth(no(both(no(F), no(G))), Assignment, Value).
truth(implies(F, G), Assignment, Value) :-
    truth(either(no(F), G), Assignment, Value).

assigned([Name-Value|_], Name, Value).
assigned([Other-_|Assignment], Name, Value) :-
    Other \== Name,
    assigned(Assignment, Name, Value).

boolean(yes).
boolean(no).

opposite(yes, no).
opposite(no, yes).

conjunction(yes, Value, Value).
conjunction(no, _, no).
