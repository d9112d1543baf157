% The registers are a compound, updated through a list.
% goal: vm(code(ld(1,0),jz(2,5),add(1,2),dec(2),jmp(1),halt),N,R)
% query: vm(code(ld(1,0),jz(2,5),add(1,2),dec(2),jmp(1),halt),4,R)
% gone: nth1 st set arg
vm(C,N,R) :- go(C,0,r(_,N),r(R,_)).
go(C,P,S0,S) :- I is P+1, arg(I,C,X), (X==halt->S=S0; st(X,P,Q,S0,S1), go(C,Q,S1,S)).
set(I,S0,V,S) :- S0=..[F|A], nth1(I,A,_,Rest), nth1(I,B,V,Rest), S=..[F|B].
st(ld(R,V),P,Q,A,B) :- set(R,A,V,B), succ(P,Q).
st(jz(R,L),P,Q,A,A) :- arg(R,A,V), (V=:=0->Q=L;Q is P+1).
st(add(R,T),P,Q,A,B) :- arg(R,A,X),arg(T,A,Y),Z is X+Y,set(R,A,Z,B),succ(P,Q).
st(dec(R),P,Q,A,B) :- arg(R,A,X),Z is X-1,set(R,A,Z,B),succ(P,Q).
st(jmp(L),_,L,A,A).
