% Closures and recursive bindings are built at specialisation time, and none is left.
% goal: eval(letrec(fib,n,if(op(<,var(n),num(2)),var(n),op(+,app(var(fib),op(-,var(n),num(1))),app(var(fib),op(-,var(n),num(2))))),let(twice,lam(f,lam(x,app(var(f),app(var(f),var(x))))),app(app(var(twice),var(fib)),var(in)))),[in-int(N)],V)
% query: eval(letrec(fib,n,if(op(<,var(n),num(2)),var(n),op(+,app(var(fib),op(-,var(n),num(1))),app(var(fib),op(-,var(n),num(2))))),let(twice,lam(f,lam(x,app(var(f),app(var(f),var(x))))),app(app(var(twice),var(fib)),var(in)))),[in-int(5)],V)
% query: eval(letrec(fib,n,if(op(<,var(n),num(2)),var(n),op(+,app(var(fib),op(-,var(n),num(1))),app(var(fib),op(-,var(n),num(2))))),let(twice,lam(f,lam(x,app(var(f),app(var(f),var(x))))),app(app(var(twice),var(fib)),var(in)))),[in-int(1)],int(2))
% query: eval(letrec(fib,n,if(op(<,var(n),num(2)),var(n),op(+,app(var(fib),op(-,var(n),num(1))),app(var(fib),op(-,var(n),num(2))))),let(twice,lam(f,lam(x,app(var(f),app(var(f),var(x))))),app(app(var(twice),var(fib)),var(in)))),[in-int(x)],V)
% gone: lam clo rec letrec app op memberchk
eval(num(N),_,int(N)).
eval(bool(B),_,bool(B)).
eval(var(X),E,V) :- memberchk(X-V0,E), V = V0.
eval(lam(X,B),E,clo(X,B,E)).
eval(app(F,A),E,V) :- eval(F,E,C), eval(A,E,W), apply(C,W,V).
eval(let(X,A,B),E,V) :- eval(A,E,W), eval(B,[X-W|E],V).
eval(letrec(F,X,A,B),E,V) :- eval(B,[F-rec(F,X,A,E)|E],V).
eval(if(C,T,F),E,V) :- eval(C,E,bool(B)), ( B == true -> eval(T,E,V) ; eval(F,E,V) ).
eval(op(O,A,B),E,V) :- eval(A,E,int(X)), eval(B,E,int(Y)), prim(O,X,Y,V).
apply(clo(X,B,E),W,V) :- eval(B,[X-W|E],V).
apply(rec(F,X,B,E),W,V) :- eval(B,[X-W,F-rec(F,X,B,E)|E],V).
prim(+,X,Y,int(Z)) :- Z is X+Y.
prim(-,X,Y,int(Z)) :- Z is X-Y.
prim(*,X,Y,int(Z)) :- Z is X*Y.
prim(<,X,Y,bool(B)) :- ( X < Y -> B = true ; B = false ).
