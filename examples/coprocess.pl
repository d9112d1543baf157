% Generates code at run time: SWI-Prolog keeps one specialiser running, sends it a goal for each
% pattern, and loads the residual that comes back. With `residua` on PATH:
%
%     residua analyse examples/matcher.pl --entry 'matches(static,dynamic)' -o matcher.ann
%     residua cogen matcher.ann -o matcher.gx
%     swipl examples/coprocess.pl matcher.gx

:- use_module(library(http/json)).
:- use_module(library(process)).

:- initialization(main, main).

main([Extension]) :-
    Names = ['main.pl', 'main.rs', 'lists.pm', 'a.c'],
    setup_call_cleanup(
        start_specialiser(Extension, Specialiser),
        forall(member(Pattern, [[*, '.', p, one_of([l, m])], [m, a, i, n, *], [?, '.', ?]]),
               show_matches(Specialiser, Pattern, Names)),
        stop_specialiser(Specialiser)).

show_matches(Specialiser, Pattern, Names) :-
    Goal = matches(Pattern, Chars),
    specialise(Specialiser, Goal, Module),
    findall(Name, (member(Name, Names), atom_chars(Name, Chars), once(Module:Goal)), Found),
    format("~q matches ~q~n", [Pattern, Found]).

start_specialiser(Extension, specialiser(Process, To, From)) :-
    process_create(path(residua), [specialise, file(Extension), '--goals', '-'],
                   [stdin(pipe(To)), stdout(pipe(From)), process(Process)]),
    set_stream(To, encoding(utf8)),
    set_stream(From, encoding(utf8)).

stop_specialiser(specialiser(Process, To, From)) :-
    close(To),
    close(From),
    process_wait(Process, _).

% Every residual defines the goal's predicate, so each gets a new module.
specialise(specialiser(_, To, From), Goal, Module) :-
    write_term(To, Goal, [quoted(true), ignore_ops(true), fullstop(true), nl(true)]),
    flush_output(To),
    read_line_to_string(From, Line),
    (   Line == end_of_file
    ->  throw(error(io_error(read, From), context(_, 'the specialiser has stopped')))
    ;   atom_json_dict(Line, Answer, [])
    ),
    (   get_dict(residual, Answer, Text)
    ->  gensym(residual_, Module),
        setup_call_cleanup(open_string(Text, In), load_files(Module:Module, [stream(In)]), close(In))
    ;   get_dict(error, Answer, Message),
        throw(error(domain_error(specialisable_goal, Goal), context(_, Message)))
    ).
