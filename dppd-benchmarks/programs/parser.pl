% A top-down parser that interprets a context-free grammar and builds the parse tree.

parse(Grammar, Start, Tokens, Tree) :-
    symbol(n(Start), Grammar, Tree, Tokens, []).

symbol(t(Token), _, leaf(Token), [Token|Rest], Rest).
symbol(n(Name), Grammar, node(Name, Children), Tokens, Rest) :-
    production(Grammar, Name, Symbols),
    symbols(Symbols, Grammar, Children, Tokens, Rest).

symbols([], _, [], Tokens, Tokens).
symbols([Symbol|Symbols], Grammar, [Tree|Trees], Tokens0, Tokens) :-
    symbol(Symbol, Grammar, Tree, Tokens0, Tokens1),
    symbols(Symbols, Grammar, Trees, Tokens1, Tokens).

production([Name-Symbols|_], Name, Symbols).
production([_|Rules], Name, Symbols) :-
    production(Rules, Name, Symbols).
