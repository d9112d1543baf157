% Evaluates a relational query, with selection, join and projection, against a table of flights.

row(table(Name), Row) :-
    stored(Name, Row).
row(where(Column, Value, Query), Row) :-
    row(Query, Row),
    field(Row, Column, Value).
row(join(Left, Column, Right, Other), Row) :-
    row(Left, First),
    field(First, Column, Key),
    row(Right, Second),
    field(Second, Other, Key),
    beside(First, Second, Row).
row(keep(Columns, Query), Values) :-
    row(Query, Row),
    fields(Columns, Row, Values).

field([Column=Value|_], Column, Value).
field([Other=_|Row], Column, Value) :-
    Other \== Column,
    field(Row, Column, Value).

fields([], _, []).
fields([Column|Columns], Row, [Value|Values]) :-
    field(Row, Column, Value),
    fields(Columns, Row, Values).

beside([], Row, Row).
beside([Field|Fields], Row, [Field|Rest]) :-
    beside(Fields, Row, Rest).

stored(flights, [number=N, from=From, to=To]) :-
    flight(N, From, To).
stored(airports, [code=Code, country=Country]) :-
    airport(Code, Country).

flight(101, osl, cph).
flight(102, osl, ams).
flight(103, cph, ams).
flight(104, cph, bgo).
flight(105, ams, osl).
flight(106, ams, bgo).
flight(107, bgo, osl).
flight(108, ams, bll).

airport(osl, norway).
airport(bgo, norway).
airport(cph, denmark).
airport(bll, denmark).
airport(ams, netherlands).
