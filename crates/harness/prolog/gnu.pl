/*  The harness's side of a conversation with GNU Prolog: swi.pl's run/5, for one
    program and with no limit on inferences. There are no modules, hence the prefix.
*/
residua_serve :-
    read(run(_, source(ProgramCodes, _), _, QueryCodes, limits(Answers, _, _))),
    atom_codes(Program, ProgramCodes),
    atom_codes(Queries, QueryCodes),
    residua_reply(loading, ''),
    % The compiler is a child process, and has been seen to fail on a text that it then accepts.
    (   between(1, 2, _),
        catch(consult(Program), _, fail)
    ->  true
    ;   residua_reply(problem, '0 compilation failed')
    ),
    residua_reply(loaded, ''),
    open(Queries, read, In),
    open_input_atom_stream('', Empty),
    set_input(Empty),
    repeat,
    catch(read_term(In, Goal, [variable_names(Names)]), _, (Goal = fail, Names = [])),
    (   Goal == end_of_file
    ->  !,
        residua_reply(done, '')
    ;   residua_reply(next, ''),
        catch(residua_solve(Goal, Names, Answers), Ball, residua_outcome(Ball)),
        fail
    ).

residua_solve(Goal, Names, Answers) :-
    g_assign(residua_answers, 0),
    call(Goal),
    \+ \+ ( residua_number(Names), residua_start(answer), residua_bindings(Names), residua_finish ),
    g_inc(residua_answers, Now),
    Now >= Answers,
    !,
    residua_reply(limit, answers).
residua_solve(_, _, _) :-
    residua_reply(ended, '').

residua_outcome(Ball) :-
    (   Ball = error(Term, _)
    ->  Tag = error
    ;   Tag = thrown,
        Term = Ball
    ),
    residua_number(Term),
    residua_start(Tag),
    residua_write(Term),
    residua_finish.

residua_number(Term) :-
    term_variables(Term, Variables),
    residua_number(Variables, 1).

residua_number([], _).
residua_number(['$VARNAME'(Name)|Variables], N) :-
    format_to_atom(Name, '_~d', [N]),
    Next is N + 1,
    residua_number(Variables, Next).

residua_bindings([]) :-
    write(user_output, true).
residua_bindings([Name=Value|Rest]) :-
    format(user_output, '~a = ', [Name]),
    residua_write(Value),
    (   Rest == []
    ->  true
    ;   write(user_output, ', '),
        residua_bindings(Rest)
    ).

residua_write(Term) :-
    write_term(user_output, Term, [quoted(true), namevars(true), priority(699)]).

residua_reply(Tag, Text) :-
    residua_start(Tag),
    write(user_output, Text),
    residua_finish.

residua_start(Tag) :-
    format(user_output, '\x1e\\x1f\~a ', [Tag]).

residua_finish :-
    nl(user_output),
    flush_output(user_output).
