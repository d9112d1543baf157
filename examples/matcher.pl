% A matcher for file-name patterns: `*` stands for any run of characters, `?` for one character,
% and one_of(Chars) for one of those. The goal compiles the pattern *.p[lm].
%
% goal: matches([*, '.', p, one_of([l, m])], Name)
% query: matches([*, '.', p, one_of([l, m])], [m, a, i, n, '.', p, l])
% query: matches([*, '.', p, one_of([l, m])], [a, '.', p, l, '.', p, y])
% query: matches([*, '.', p, one_of([l, m])], [x, Dot, p, Last])

matches([], []).
matches([*|Pattern], Name) :-
    matches(Pattern, Name).
matches([*|Pattern], [_|Name]) :-
    matches([*|Pattern], Name).
matches([Item|Pattern], [Char|Name]) :-
    accepts(Item, Char),
    matches(Pattern, Name).

accepts(?, _).
accepts(one_of(Chars), Char) :-
    member(Char, Chars).
accepts(Literal, Char) :-
    atom(Literal),
    Literal \== (*),
    Literal \== (?),
    Char = Literal.
