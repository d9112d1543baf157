% Applies a rewrite rule at the top of a term. Both are in the ground representation: a pattern
% variable is hole(Name), and any other term is app(Name, Args).

rewrite(rule(Left, Right), Term, Result) :-
    fits(Left, Term, [], Bindings),
    fill(Right, Bindings, Result).

fits(hole(Name), Term, Bindings, Bindings) :-
    bound(Bindings, Name, Term).
fits(hole(Name), Term, Bindings, [Name-Term|Bindings]) :-
    \+ bound(Bindings, Name, _).
fits(app(Name, Patterns), app(Name, Terms), Bindings0, Bindings) :-
    all_fit(Patterns, Terms, Bindings0, Bindings).

all_fit([], [], Bindings, Bindings).
all_fit([Pattern|Patterns], [Term|Terms], Bindings0, Bindings) :-
    fits(Pattern, Term, Bindings0, Bindings1),
    all_fit(Patterns, Terms, Bindings1, Bindings).

fill(hole(Name), Bindings, Term) :-
    bound(Bindings, Name, Term).
fill(app(Name, Patterns), Bindings, app(Name, Terms)) :-
    fill_all(Patterns, Bindings, Terms).

fill_all([], _, []).
fill_all([Pattern|Patterns], Bindings, [Term|Terms]) :-
    fill(Pattern, Bindings, Term),
    fill_all(Patterns, Bindings, Terms).

bound([Name-Term|_], Name, Term).
bound([_|Bindings], Name, Term) :-
    bound(Bindings, Name, Term).
