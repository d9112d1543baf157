% Control predicates that come down to call/N.

%! not/1
not(Goal) :-
    \+ call(Goal).

%! once/1
once(Goal) :-
    (   call(Goal)
    ->  true
    ).

%! ignore/1
ignore(Goal) :-
    (   call(Goal)
    ->  true
    ;   true
    ).

%! forall/2
forall(Condition, Action) :-
    \+ ( call(Condition), \+ call(Action) ).

%! phrase/2
phrase(Body, List) :-
    phrase(Body, List, []).

%! phrase/3
phrase(Body, List, Rest) :-
    (   '$known'(Body), callable(Body), \+ phrase_control(Body)
    ->  phrase_input(List),
        phrase_input(Rest),
        call(Body, List, Rest)
    ;   '$native'(phrase(Body, List, Rest))
    ).

%- phrase_control/1
% Grammar bodies that are not plain nonterminals.
phrase_control((_, _)).
phrase_control((_ ; _)).
phrase_control('|'(_, _)).
phrase_control((_ -> _)).
phrase_control((_ *-> _)).
phrase_control(\+ _).
phrase_control(_:_).
phrase_control([_|_]).
phrase_control({_}).
phrase_control({}).
phrase_control(!).

%- phrase_input/1
% Only the first cell is checked.
phrase_input(List) :-
    (   nonvar(List), List \= [_|_], List \== []
    ->  throw(error(type_error(list, List), _))
    ;   true
    ).
