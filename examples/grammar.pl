% A grammar for sums and products that takes its table of operators, loosest first, as a parameter.
% The goal turns it into a parser for one table, with a nonterminal for each level.
%
% goal: expression([[+, -], [*, /]], Tree, Tokens, [])
% query: expression([[+, -], [*, /]], Tree, [1, +, 2, *, 3, -, 4], [])
% query: expression([[+, -], [*, /]], Tree, ['(', 1, +, 2, ')', /, 3], [])
% query: expression([[+, -], [*, /]], Tree, [1, +], [])

expression(Table, Tree) -->
    level(Table, Table, Tree).

level([], _, Number) -->
    [Number],
    { number(Number) }.
level([], Table, Tree) -->
    ['('], expression(Table, Tree), [')'].
level([Operators|Tighter], Table, Tree) -->
    level(Tighter, Table, First),
    operations(Operators, Tighter, Table, First, Tree).

% Operators associate to the left.
operations(Operators, Tighter, Table, Left, Tree) -->
    [Operator],
    { member(Operator, Operators), Node =.. [Operator, Left, Right] },
    level(Tighter, Table, Right),
    operations(Operators, Tighter, Table, Node, Tree).
operations(_, _, _, Tree, Tree) -->
    [].
