% A stack machine with a program counter, named variables and subroutines.
%
% execute(+Listing, +Inputs, -Result) assembles Listing and runs it from its first instruction.
% Inputs is a list of Name=Integer; all other variables start at zero.

execute(Listing, Inputs, Result) :-
    assemble(Listing, Code),
    foldl(declare, Code, Inputs, Variables),
    run(0, Code, [], [], Variables, Result).

% The assembler drops the labels, and turns their uses into addresses.

assemble(Listing, Code) :-
    addresses(Listing, 0, Labels),
    exclude(is_label, Listing, Instructions),
    maplist(link(Labels), Instructions, Code).

is_label(label(_)).

addresses([], _, []).
addresses([label(Name)|Listing], Address, Labels) :-
    !,
    Labels = [Name-Address|Rest],
    addresses(Listing, Address, Rest).
addresses([_|Listing], Address, Labels) :-
    Next is Address + 1,
    addresses(Listing, Next, Labels).

link(Labels, Instruction, Linked) :-
    (   branch(Instruction, Label, Linked0, Address)
    ->  (   memberchk(Label-Address, Labels)
        ->  Linked = Linked0
        ;   throw(error(existence_error(label, Label), _))
        )
    ;   Linked = Instruction
    ).

branch(jump(Label), Label, jump(Address), Address).
branch(jump_if(Test, Label), Label, jump_if(Test, Address), Address).
branch(gosub(Label), Label, gosub(Address), Address).

declare(Instruction, Variables0, Variables) :-
    (   Instruction = store(Name),
        \+ memberchk(Name=_, Variables0)
    ->  Variables = [Name=0|Variables0]
    ;   Variables = Variables0
    ).

% run(+PC, +Code, +Stack, +Returns, +Variables, -Result)

run(PC, Code, Stack, Returns, Variables, Result) :-
    (   nth0(PC, Code, Instruction)
    ->  Next is PC + 1,
        step(Instruction, Next, Code, Stack, Returns, Variables, Result)
    ;   throw(error(existence_error(address, PC), _))
    ).

step(stop, _, _, [Top|_], _, _, Result) :-
    !,
    Result = Top.
step(jump(Address), _, Code, Stack, Returns, Variables, Result) :-
    !,
    run(Address, Code, Stack, Returns, Variables, Result).
step(jump_if(Test, Address), Next, Code, [Right, Left|Stack], Returns, Variables, Result) :-
    !,
    (   holds(Test, Left, Right)
    ->  run(Address, Code, Stack, Returns, Variables, Result)
    ;   run(Next, Code, Stack, Returns, Variables, Result)
    ).
step(gosub(Address), Next, Code, Stack, Returns, Variables, Result) :-
    !,
    run(Address, Code, Stack, [Next|Returns], Variables, Result).
step(return, _, Code, Stack, [Address|Returns], Variables, Result) :-
    !,
    run(Address, Code, Stack, Returns, Variables, Result).
step(load(Name), Next, Code, Stack, Returns, Variables, Result) :-
    !,
    fetch(Variables, Name, Value),
    run(Next, Code, [Value|Stack], Returns, Variables, Result).
step(store(Name), Next, Code, [Value|Stack], Returns, Variables0, Result) :-
    !,
    assign(Variables0, Name, Value, Variables),
    run(Next, Code, Stack, Returns, Variables, Result).
step(Instruction, Next, Code, Stack0, Returns, Variables, Result) :-
    (   operate(Instruction, Stack0, Stack)
    ->  run(Next, Code, Stack, Returns, Variables, Result)
    ;   throw(error(domain_error(instruction, Instruction), _))
    ).

% Instructions that touch only the stack.

operate(push(Value), Stack, [Value|Stack]).
operate(drop, [_|Stack], Stack).
operate(dup, [X|Stack], [X, X|Stack]).
operate(swap, [Y, X|Stack], [X, Y|Stack]).
operate(over, [Y, X|Stack], [X, Y, X|Stack]).
operate(negate, [X|Stack], [Y|Stack]) :-
    Y is -X.
operate(add, [Y, X|Stack], [Z|Stack]) :-
    Z is X + Y.
operate(sub, [Y, X|Stack], [Z|Stack]) :-
    Z is X - Y.
operate(mul, [Y, X|Stack], [Z|Stack]) :-
    Z is X * Y.
operate(quotient, [Y, X|Stack], [Z|Stack]) :-
    Z is X // Y.
operate(remainder, [Y, X|Stack], [Z|Stack]) :-
    Z is X mod Y.

holds(eq, X, Y) :- X =:= Y.
holds(ne, X, Y) :- X =\= Y.
holds(lt, X, Y) :- X < Y.
holds(le, X, Y) :- X =< Y.
holds(gt, X, Y) :- X > Y.
holds(ge, X, Y) :- X >= Y.

% Variables.

fetch([], Name, _) :-
    throw(error(existence_error(variable, Name), _)).
fetch([Key=Stored|Variables], Name, Value) :-
    (   Key == Name
    ->  Value = Stored
    ;   fetch(Variables, Name, Value)
    ).

assign([Key=Old|Variables0], Name, Value, Variables) :-
    (   Key == Name
    ->  Variables = [Key=Value|Variables0]
    ;   Variables = [Key=Old|Rest],
        assign(Variables0, Name, Value, Rest)
    ).
