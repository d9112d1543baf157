% Proves goals from ground rules, in which v(Name) stands for a variable and fn(Name, Args) for a
% term. Lifting a rule gives it real variables, and keeps those met so far in a list of Name-Variable.

prove(_, []).
prove(Rules, [Goal|Goals]) :-
    pick(fn(rule, [Goal|Body]), Rules),
    prove(Rules, Body),
    prove(Rules, Goals).

pick(Rule, [Ground|_]) :- lift(Ground, Rule, [], _).
pick(Rule, [_|Rules]) :- pick(Rule, Rules).

lift(v(N), X, [], [N-X]).
lift(v(N), X, [N-X|Met], [N-X|Met]).
lift(v(N), X, [M-Y|Met0], [M-Y|Met]) :- N \== M, lift(v(N), X, Met0, Met).
lift(fn(F, Args), fn(F, Xs), Met0, Met) :- lift_all(Args, Xs, Met0, Met).

lift_all([], [], Met, Met).
lift_all([Arg|Args], [X|Xs], Met0, Met) :- lift(Arg, X, Met0, Met1), lift_all(Args, Xs, Met1, Met).
