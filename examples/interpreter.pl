% An interpreter for a small while-language. The goal compiles a program that computes Base^Exp.
%
% goal: run([r := 1, while(e > 0, [r := r * b, e := e - 1])], [b = Base, e = Exp], Env)
% query: run([r := 1, while(e > 0, [r := r * b, e := e - 1])], [b = 2, e = 10], Env)
% query: run([r := 1, while(e > 0, [r := r * b, e := e - 1])], [b = 7, e = 0], Env)

run([], Env, Env).
run([Statement|Rest], Env0, Env) :-
    exec(Statement, Env0, Env1),
    run(Rest, Env1, Env).

exec(Name := Expr, Env0, Env) :-
    eval(Expr, Env0, Value),
    store(Env0, Name, Value, Env).
exec(if(Test, Then, Else), Env0, Env) :-
    ( holds(Test, Env0) -> run(Then, Env0, Env) ; run(Else, Env0, Env) ).
exec(while(Test, Body), Env0, Env) :-
    (   holds(Test, Env0)
    ->  run(Body, Env0, Env1),
        exec(while(Test, Body), Env1, Env)
    ;   Env = Env0
    ).

holds(A > B, Env) :- eval(A, Env, X), eval(B, Env, Y), X > Y.
holds(A = B, Env) :- eval(A, Env, X), eval(B, Env, Y), X =:= Y.

eval(N, _, N) :- integer(N).
eval(Name, Env, Value) :- atom(Name), lookup(Env, Name, Value).
eval(A + B, Env, Value) :- eval(A, Env, X), eval(B, Env, Y), Value is X + Y.
eval(A - B, Env, Value) :- eval(A, Env, X), eval(B, Env, Y), Value is X - Y.
eval(A * B, Env, Value) :- eval(A, Env, X), eval(B, Env, Y), Value is X * Y.

lookup([Key = Stored|Env], Name, Value) :-
    ( Key == Name -> Value = Stored ; lookup(Env, Name, Value) ).

store([], Name, Value, [Name = Value]).
store([Key = Old|Env0], Name, Value, [Key = New|Env]) :-
    ( Key == Name -> New = Value, Env = Env0 ; New = Old, store(Env0, Name, Value, Env) ).
