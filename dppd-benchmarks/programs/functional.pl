% A strict functional language with integers, booleans, lists, closures and recursive functions.
%
% evaluate(+Definitions, +Name, +Arguments, -Value) applies the function Name. A definition is
% def(Name, Parameters, Body). Lists are Prolog lists, and booleans are `true` and `false`.

evaluate(Definitions, Name, Arguments, Value) :-
    enter(Name, Arguments, Definitions, Value).

enter(Name, Arguments, Definitions, Value) :-
    (   memberchk(def(Name, Parameters, Body), Definitions)
    ->  extend(Parameters, Arguments, [], Env),
        eval(Body, Env, Definitions, Value)
    ;   throw(error(existence_error(function, Name), _))
    ).

% eval(+Expression, +Env, +Definitions, -Value)

eval(Number, _, _, Value) :-
    integer(Number),
    !,
    Value = Number.
eval(Name, Env, _, Value) :-
    atom(Name),
    !,
    lookup(Env, Name, Value).
eval(quote(Constant), _, _, Constant).
eval(if(Test, Then, Else), Env, Definitions, Value) :-
    (   satisfied(Test, Env, Definitions)
    ->  eval(Then, Env, Definitions, Value)
    ;   eval(Else, Env, Definitions, Value)
    ).
eval(let(Name, Bound, Body), Env, Definitions, Value) :-
    eval(Bound, Env, Definitions, Local),
    eval(Body, [Name-Local|Env], Definitions, Value).
eval(cons(Head, Tail), Env, Definitions, [First|Rest]) :-
    eval(Head, Env, Definitions, First),
    eval(Tail, Env, Definitions, Rest).
eval(case(List, IfEmpty, Head, Tail, Otherwise), Env, Definitions, Value) :-
    eval(List, Env, Definitions, Subject),
    (   Subject = [First|Rest]
    ->  eval(Otherwise, [Head-First, Tail-Rest|Env], Definitions, Value)
    ;   eval(IfEmpty, Env, Definitions, Value)
    ).
eval(prim(Operator, Left, Right), Env, Definitions, Value) :-
    eval(Left, Env, Definitions, X),
    eval(Right, Env, Definitions, Y),
    primitive(Operator, X, Y, Value).
eval(test(Condition), Env, Definitions, Value) :-
    (   satisfied(Condition, Env, Definitions)
    ->  Value = true
    ;   Value = false
    ).
eval(lambda(Parameters, Body), Env, _, closure(Parameters, Body, Env)).
eval(fun(Name, Operands), Env, Definitions, Value) :-
    maplist(operand(Env, Definitions), Operands, Arguments),
    enter(Name, Arguments, Definitions, Value).
eval(app(Function, Operands), Env, Definitions, Value) :-
    eval(Function, Env, Definitions, Closure),
    maplist(operand(Env, Definitions), Operands, Arguments),
    (   Closure = closure(Parameters, Body, Captured)
    ->  extend(Parameters, Arguments, Captured, Inner),
        eval(Body, Inner, Definitions, Value)
    ;   throw(error(type_error(function, Closure), _))
    ).

operand(Env, Definitions, Expression, Value) :-
    eval(Expression, Env, Definitions, Value).

% Conditions are evaluated from left to right, and only as far as needed.

satisfied(and(Left, Right), Env, Definitions) :-
    !,
    satisfied(Left, Env, Definitions),
    satisfied(Right, Env, Definitions).
satisfied(or(Left, Right), Env, Definitions) :-
    !,
    (   satisfied(Left, Env, Definitions)
    ->  true
    ;   satisfied(Right, Env, Definitions)
    ).
satisfied(negation(Condition), Env, Definitions) :-
    !,
    \+ satisfied(Condition, Env, Definitions).
satisfied(cmp(Relation, Left, Right), Env, Definitions) :-
    !,
    eval(Left, Env, Definitions, X),
    eval(Right, Env, Definitions, Y),
    related(Relation, X, Y).
satisfied(Expression, Env, Definitions) :-
    eval(Expression, Env, Definitions, Value),
    Value == true.

primitive(add, X, Y, Z) :- Z is X + Y.
primitive(sub, X, Y, Z) :- Z is X - Y.
primitive(mul, X, Y, Z) :- Z is X * Y.
primitive(quotient, X, Y, Z) :- Z is X // Y.
primitive(remainder, X, Y, Z) :- Z is X mod Y.

related(eq, X, Y) :- X =:= Y.
related(lt, X, Y) :- X < Y.
related(le, X, Y) :- X =< Y.
related(gt, X, Y) :- X > Y.

% An environment is a list of Name-Value, innermost first.

lookup([], Name, _) :-
    throw(error(existence_error(variable, Name), _)).
lookup([Key-Stored|Env], Name, Value) :-
    (   Key == Name
    ->  Value = Stored
    ;   lookup(Env, Name, Value)
    ).

extend([], [], Env, Env) :-
    !.
extend([Name|Names], [Value|Values], Outer, [Name-Value|Env]) :-
    !,
    extend(Names, Values, Outer, Env).
extend(Names, _, _, _) :-
    throw(error(domain_error(arguments_for, Names), _)).
