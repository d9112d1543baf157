% Checks a value against a schema.

conforms(integer, Value) :-
    integer(Value).
conforms(name, Value) :-
    atom(Value).
conforms(range(Low, High), Value) :-
    integer(Value),
    Value >= Low,
    Value =< High.
conforms(optional(_), none).
conforms(optional(Schema), some(Value)) :-
    conforms(Schema, Value).
conforms(list(_), []).
conforms(list(Schema), [Value|Values]) :-
    conforms(Schema, Value),
    conforms(list(Schema), Values).
conforms(record(Name, Schemas), Value) :-
    Value =.. [Name|Fields],
    all_conform(Schemas, Fields).

all_conform([], []).
all_conform([Schema|Schemas], [Value|Values]) :-
    conforms(Schema, Value),
    all_conform(Schemas, Values).
