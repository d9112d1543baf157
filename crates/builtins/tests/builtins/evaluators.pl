% Checks facts about built-in calls against SWI-Prolog, for many values of their run-time variables.
% Argument: a file of facts. Prints the differences, then a count.

main :-
    current_prolog_flag(argv, [File]),
    read_file_to_terms(File, Facts, [encoding(utf8)]),
    set_random(seed(1)),
    forall(member(Fact, Facts),
           (   instance_of(Fact, Instance), \+ holds(Instance)
           ->  format("DIFFERENT ~W~n", [Instance, [quoted(true), cycles(true), max_depth(20)]])
           ;   true
           )),
    length(Facts, Count),
    format("checked ~w~n", [Count]).

instance_of(for_all(Vars, Fact), Fact) :-
    (   term_variables(Fact, Used), member(Var, Vars), member(Other, Used), Var == Other
    ->  Vars = [X, Y],
        ( X = Y ; value(X), findall(V, value(V), Values), random_member(Y, Values) ; value(Y) )
    ;   true
    ).

value(_).
value(X) :- member(X, [0, 1, 2, -1, 97, 1.0, a, b, abc, '', <, "a", [], [a], [_|_], [a|b], f(_), f(a), a-1]).
value(X) :- X = f(X).

holds(same(Goal, Equivalent)) :-
    answers(Goal, Goal, Expected),
    answers(Equivalent, Goal, Found),
    Found =@= Expected.
holds(described(Goal, Solutions, Raises, Binds)) :-
    answers(Goal, Goal, Answers),
    (   Answers = raised(_)
    ->  Raises == true
    ;   length(Answers, Count),
        solutions(Solutions, Goal, Count),
        ( Binds == true -> true ; forall(member(Answer, Answers), Answer =@= Goal) )
    ).
holds(sorted(Terms, Sorted)) :-
    msort(Terms, Expected),
    Sorted == Expected.

answers(Goal, Shown, Answers) :-
    catch(findall(Shown, limit(200, Goal), Answers), error(Formal, _), Answers = raised(Formal)).

solutions(none, _, 0).
solutions(one, _, 1).
solutions(at_most_one, _, Count) :- Count =< 1.
solutions(many, _, _).
solutions(function(Position), Goal, Count) :-
    arg(Position, Goal, Result),
    (   var(Result), acyclic_term(Goal), term_singletons(Goal, Singletons), member(Var, Singletons), Var == Result
    ->  Count =:= 1
    ;   Count =< 1
    ).
