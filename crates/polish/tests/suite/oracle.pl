% Interprets the notation of each case in cases.pl, and compares its compiled residuals with that.

:- dynamic rule_for/2.

main :-
    open('cases.pl', read, In),
    read(In, First),
    cases(First, In),
    flag(compared, N, N),
    format("compared ~d~n", [N]).

cases(end_of_file, _).
cases(begin(Seed), In) :-
    section(In, Program),
    retractall(rule_for(_, _)),
    forall(member((Marked :- Body), Program), add_rule(Marked, Body)),
    read(In, queries(Queries)),
    findall(Query-Outcome-Kept,
            ( member(Query, Queries), expected(Query, Outcome, Kept), Outcome \== limit ),
            Expected),
    residuals(In, Seed-Program, Expected).

section(In, Terms) :-
    read(In, Term),
    ( Term == end -> Terms = [] ; Terms = [Term|More], section(In, More) ).

add_rule(Marked, Body) :-
    Marked =.. [Name|Args],
    maplist([Arg, Var]>>( var(Arg) -> Var = Arg ; Arg = -Var ), Args, Vars),
    Head =.. [Name|Vars],
    assertz(rule_for(Head, Body)).

% Kept tells whether the run keeps the user's side of --pure.
expected(Query, Outcome, Kept) :-
    nb_setval(kept, true),
    outcome(Query, solve_body(Query), 3000, Outcome),
    nb_getval(kept, Kept).

residuals(In, Case, Expected) :-
    read(In, Next),
    (   Next = residual(Index, Pure, Text)
    ->  in_temporary_module(Module, true, residual(Module, Text, Case-Index, Pure, Expected)),
        residuals(In, Case, Expected)
    ;   cases(Next, In)
    ).

% Asserted clauses are compiled in another way than those of a file. Whether evaluating [X] raises
% a type error depends on how SWI-Prolog happened to build the list, so that is not compared.
residual(Module, Text, Seed-Program-Index, Pure, Expected) :-
    atom_concat(':- style_check([-singleton, -no_effect]).\n', Text, Quiet),
    open_string(Quiet, Stream),
    load_files(Module:Module, [stream(Stream), silent(true)]),
    close(Stream),
    (   member(Query-Wanted-Kept, Expected),
        Pure-Kept \== true-false,
        flag(compared, N, N + 1),
        outcome(Query, Module:Query, 30000, Got),
        Got \=@= Wanted,
        \+ ( member(_-Events, [Got, Wanted]), memberchk(error(type_error([], _)), Events) )
    ->  format("seed ~w, settings ~w: ~q~n  wanted ~q~n  got    ~q~n", [Seed, Index, Query, Wanted, Got]),
        forall(member(Term, Program), ( numbervars(Term, 0, _), print(Term), nl )),
        write(Text)
    ;   true
    ).

outcome(Query, Goal, Limit, Outcome) :-
    nb_setval(events, []),
    with_output_to(string(Text),
                   call_with_inference_limit(answers(Query, Goal), Limit, Result)),
    nb_getval(events, Events),
    ( Result == inference_limit_exceeded -> Outcome = limit ; Outcome = Text-Events ).

answers(Query, Goal) :-
    catch(forall(Goal, show(answer(Query))), Ball, ended(Ball)).

ended(inference_limit_exceeded) :- !, throw(inference_limit_exceeded).
% Compiled and interpreted additions name different parts of a cyclic expression.
ended(error(type_error(expression, _), _)) :- !, show(error(cyclic)).
ended(error(Formal, _)) :- !, show(error(Formal)).
ended(Ball) :- show(ball(Ball)).

show(Term) :-
    write(.),
    nb_getval(events, Events),
    copy_term(Term, Copy),
    nb_setval(events, [Copy|Events]).

solve_body(Goal) :-
    prolog_current_choice(Choice),
    solve(Goal, Choice).

solve(true, _) :- !.
solve(!, Choice) :- !, prolog_cut_to(Choice).
solve((A, B), Choice) :- !, solve(A, Choice), solve(B, Choice).
solve((If -> Then ; Else), Choice) :- !, ( solve_body(If) -> solve(Then, Choice) ; solve(Else, Choice) ).
solve((If *-> Then ; Else), Choice) :- !, ( solve_body(If) *-> solve(Then, Choice) ; solve(Else, Choice) ).
solve(\+ Goal, _) :- !, \+ solve_body(Goal).
solve(call(Goal), _) :- !, solve_body(Goal).
solve(findall(T, Goal, L), _) :- !, findall(T, solve_body(Goal), L).
solve(bagof(T, V^Goal, L), _) :- !, bagof(T, V^solve_body(Goal), L).
solve(forall(If, Then), _) :- !, forall(solve_body(If), solve_body(Then)).
solve(catch(Goal, Ball, Then), _) :- !, catch(solve_body(Goal), Ball, solve_body(Then)).
solve(Or, Choice) :- Or =.. [or|Arms], !, member(Arm, Arms), solve(Arm, Choice).
solve(Goal, _) :- rule_for(Goal, Body), !, solve_body(Body).
solve(Goal, _) :-
    ( premature(Goal) -> nb_setval(kept, false) ; true ),
    call(Goal).

premature(Goal) :- Goal =.. [Op, A, B], memberchk(Op, [\=, \==, ==]), \+ ?=(A, B).
premature(Goal) :- Goal =.. [Op, A, B], memberchk(Op, [<, >, =<, >=, =:=, =\=]), \+ ( number(A), number(B) ).
premature(_ is A + _) :- \+ integer(A).
premature(atom(A)) :- var(A).
premature(integer(A)) :- var(A).
