% A computed program counter stays static, although the stack grows and the registers are reordered.
% goal: run([push(1),store(r),load(n),jz(13),load(r),load(n),mul,store(r),load(n),push(1),sub,store(n),jmp(2),load(r),halt],N,R)
% query: run([push(1),store(r),load(n),jz(13),load(r),load(n),mul,store(r),load(n),push(1),sub,store(n),jmp(2),load(r),halt],6,R)
% query: run([push(1),store(r),load(n),jz(13),load(r),load(n),mul,store(r),load(n),push(1),sub,store(n),jmp(2),load(r),halt],0,R)
% gone: push store load jz jmp halt nth0 select
run(Code,In,Out) :- step(0,Code,[],[n-In],Out).
step(PC,Code,S,R,Out) :- nth0(PC,Code,I), exec(I,PC,Code,S,R,Out).
exec(halt,_,_,[X|_],_,X) :- !.
exec(jz(L),PC,Code,[X|S],R,Out) :- !, ( X =:= 0 -> P = L ; P is PC+1 ), step(P,Code,S,R,Out).
exec(jmp(L),_,Code,S,R,Out) :- !, step(L,Code,S,R,Out).
exec(I,PC,Code,S,R,Out) :- op(I,S,R,S1,R1), P is PC+1, step(P,Code,S1,R1,Out).
op(push(N),S,R,[N|S],R).
op(load(V),S,R,[X|S],R) :- member(V-X,R), !.
op(store(V),[X|S],R,S,[V-X|R1]) :- ( select(V-_,R,R1) -> true ; R1 = R ).
op(add,[A,B|S],R,[C|S],R) :- C is B+A.
op(sub,[A,B|S],R,[C|S],R) :- C is B-A.
op(mul,[A,B|S],R,[C|S],R) :- C is B*A.
