% An interpreter for programs in the ground representation. It lifts each clause to a term with
% real variables, and lets Prolog unify. A variable is v(Name); any other term is t(Name, Args).

demo(_, []).
demo(Program, [Goal|Goals]) :-
    pick(Program, rule(Head, Body)),
    lift(Head, Goal, [], Names),
    lift_all(Body, Subgoals, Names, _),
    demo(Program, Subgoals),
    demo(Program, Goals).

pick([Rule|_], Rule).
pick([_|Rules], Rule) :-
    pick(Rules, Rule).

lift(v(Name), Var, Names0, Names) :-
    variable(Names0, Name, Var, Names).
lift(t(Name, Args), t(Name, Lifted), Names0, Names) :-
    lift_all(Args, Lifted, Names0, Names).

lift_all([], [], Names, Names).
lift_all([Term|Terms], [Lifted|Rest], Names0, Names) :-
    lift(Term, Lifted, Names0, Names1),
    lift_all(Terms, Rest, Names1, Names).

variable([], Name, Var, [Name-Var]).
variable([Name-Var|Names], Name, Var, [Name-Var|Names]).
variable([Other-Value|Names0], Name, Var, [Other-Value|Names]) :-
    Other \== Name,
    variable(Names0, Name, Var, Names).
