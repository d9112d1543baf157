% The program counter shares one term with counters that must be generalised.
% goal: run(p(jz(1,6),add(2,2,3),add(3,3,3),print(2),dec(1),jmp(0),ret(2)),N,R)
% query: run(p(jz(1,6),add(2,2,3),add(3,3,3),print(2),dec(1),jmp(0),ret(2)),4,R)
% gone: st regs jz jmp dec arg
run(P,N,Out) :- loop(st(0,[],regs(N,0,1)),P,Out).
loop(S,P,Out) :- S = st(PC,_,_), I is PC+1, arg(I,P,Ins), ( Ins = ret(R) -> S = st(_,_,Rs), arg(R,Rs,Out) ; tr(Ins,S,S1), loop(S1,P,Out) ).
set(1,regs(_,B,C),V,regs(V,B,C)).
set(2,regs(A,_,C),V,regs(A,V,C)).
set(3,regs(A,B,_),V,regs(A,B,V)).
tr(add(D,A,B),st(PC,K,R),st(P1,K,R1)) :- arg(A,R,X), arg(B,R,Y), Z is X+Y, set(D,R,Z,R1), P1 is PC+1.
tr(dec(D),st(PC,K,R),st(P1,K,R1)) :- arg(D,R,X), Z is X-1, set(D,R,Z,R1), P1 is PC+1.
tr(jz(A,L),st(PC,K,R),st(P1,K,R)) :- arg(A,R,X), ( X =:= 0 -> P1 = L ; P1 is PC+1 ).
tr(jmp(L),st(_,K,R),st(L,K,R)).
tr(print(A),st(PC,K,R),st(P1,K,R)) :- arg(A,R,X), format("~w~n",[X]), P1 is PC+1.
