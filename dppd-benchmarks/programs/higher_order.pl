% Mapping and folding in the old style, where the goal is built with =../2.

each(_, [], []).
each(Closure, [X|Xs], [Y|Ys]) :-
    invoke(Closure, [X, Y]),
    each(Closure, Xs, Ys).

combine(_, Result, [], Result).
combine(Closure, SoFar, [X|Xs], Result) :-
    invoke(Closure, [SoFar, X, Next]),
    combine(Closure, Next, Xs, Result).

invoke(Closure, Extra) :-
    Closure =.. Parts,
    glue(Parts, Extra, All),
    Goal =.. All,
    call(Goal).

glue([], Ys, Ys).
glue([X|Xs], Ys, [X|Zs]) :-
    glue(Xs, Ys, Zs).

horner(Base, SoFar, Digit, Next) :-
    Next is SoFar * Base + Digit.
