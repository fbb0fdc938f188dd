//! What FXC, the compiler that DirectX 12 falls back on, refuses: an assignment such as `vector[i] = ..` that it
//! cannot give a constant index. It inlines every call, and tries to unroll every loop around the assignment. It fails
//! with X3511 if such a loop has a length known only at run time, and with X3500 if the index stays unknown.
//!
//! FXC runs only on Windows, so this looks for the pattern in naga's form of a kernel.

use std::collections::BTreeSet;

use naga::valid::FunctionInfo;
use naga::{AddressSpace, Block, Expression, Function, Handle, LocalVariable, Statement, TypeInner};

use super::kernels::{Kernel, SINGLE, assert_all_pass};

/// A statement, and the branches and loops around it, from the outermost.
type Placed<'a> = (&'a Statement, Vec<&'a Statement>);

fn flatten<'a>(block: &'a Block, around: &[&'a Statement], all: &mut Vec<Placed<'a>>) {
    for statement in block {
        all.push((statement, around.to_vec()));
        for inner in inner_blocks(statement) {
            flatten(inner, &[around, &[statement]].concat(), all);
        }
    }
}

fn inner_blocks(statement: &Statement) -> Vec<&Block> {
    match statement {
        Statement::Block(block) => vec![block],
        Statement::If { accept, reject, .. } => vec![accept, reject],
        Statement::Switch { cases, .. } => cases.iter().map(|case| &case.body).collect(),
        Statement::Loop { body, continuing, .. } => vec![body, continuing],
        _ => Vec::new(),
    }
}

/// One call of a function. A value is *known* if it is a constant once the counted loops are unrolled.
struct Call<'a> {
    kernel: &'a Kernel,
    function: &'a Function,
    info: &'a FunctionInfo,
    known_arguments: Vec<bool>,
    known_variables: BTreeSet<Handle<LocalVariable>>,
    statements: Vec<Placed<'a>>,
}

impl<'a> Call<'a> {
    fn new(
        kernel: &'a Kernel,
        function: &'a Function,
        info: &'a FunctionInfo,
        known_arguments: Vec<bool>,
    ) -> Self {
        let mut statements = Vec::new();
        flatten(&function.body, &[], &mut statements);
        let known_variables = function.local_variables.iter().map(|(handle, _)| handle).collect();
        let mut call = Self { kernel, function, info, known_arguments, known_variables, statements };
        // One variable's value may depend on another's, so they are struck off until none is left to strike.
        loop {
            let kept = BTreeSet::from_iter(
                call.known_variables.iter().copied().filter(|&one| call.stays_known(one)),
            );
            if kept == call.known_variables {
                return call;
            }
            call.known_variables = kept;
        }
    }

    /// What a pointer points into.
    fn root(&self, pointer: Handle<Expression>) -> &Expression {
        match &self.function.expressions[pointer] {
            Expression::Access { base, .. } | Expression::AccessIndex { base, .. } => self.root(*base),
            other => other,
        }
    }

    /// Whether it is given only known values, and it is known which of them it holds.
    fn stays_known(&self, variable: Handle<LocalVariable>) -> bool {
        let is_it =
            |pointer: &Handle<Expression>| *self.root(*pointer) == Expression::LocalVariable(variable);
        let reads_it =
            |part| matches!(&self.function.expressions[part], Expression::Load { pointer } if is_it(pointer));
        let (mut stores, mut loads) = (Vec::new(), Vec::new());
        for (statement, around) in &self.statements {
            match statement {
                Statement::Store { pointer, value } if is_it(pointer) && !self.is_known(*value) => {
                    return false;
                }
                Statement::Store { pointer, .. } if is_it(pointer) => stores.push(around.as_slice()),
                Statement::Call { arguments, .. } if arguments.iter().any(is_it) => return false,
                Statement::Emit(range) if range.clone().any(reads_it) => loads.push(around.as_slice()),
                _ => {}
            }
        }
        // What lies around all of its uses does not decide which value is read, unless that is a loop which it outlives.
        // naga keeps a first value apart only for a variable that is declared outside all loops.
        let outlives_loops = self.function.local_variables[variable].init.is_some();
        let is_irrelevant = |outer: &Statement| {
            !(outlives_loops && matches!(outer, Statement::Loop { .. }))
                && stores
                    .iter()
                    .chain(&loads)
                    .all(|place| place.iter().any(|other| std::ptr::eq(*other, outer)))
        };
        stores.concat().into_iter().all(|outer| is_irrelevant(outer) || self.has_known_course(outer))
    }

    fn has_known_course(&self, statement: &Statement) -> bool {
        match statement {
            Statement::If { condition: choice, .. } | Statement::Switch { selector: choice, .. } => {
                self.is_known(*choice)
            }
            Statement::Loop { body, break_if, .. } => {
                self.is_counted(body) || break_if.is_some_and(|end| self.is_known(end))
            }
            _ => true,
        }
    }

    fn is_known(&self, expression: Handle<Expression>) -> bool {
        let all = |parts: &[Handle<Expression>]| parts.iter().all(|part| self.is_known(*part));
        match self.function.expressions[expression] {
            Expression::Literal(_) | Expression::Constant(_) | Expression::ZeroValue(_) => true,
            Expression::FunctionArgument(index) => self.known_arguments[index as usize],
            Expression::LocalVariable(variable) => self.known_variables.contains(&variable),
            Expression::Compose { ref components, .. } => all(components),
            Expression::Load { pointer: part }
            | Expression::AccessIndex { base: part, .. }
            | Expression::Splat { value: part, .. }
            | Expression::Swizzle { vector: part, .. }
            | Expression::Unary { expr: part, .. }
            | Expression::As { expr: part, .. } => all(&[part]),
            Expression::Access { base: left, index: right } | Expression::Binary { left, right, .. } => {
                all(&[left, right])
            }
            Expression::Select { condition, accept, reject } => all(&[condition, accept, reject]),
            Expression::Math { arg, arg1, arg2, arg3, .. } => {
                [Some(arg), arg1, arg2, arg3].into_iter().flatten().all(|part| self.is_known(part))
            }
            Expression::CallResult(callee) => {
                let is_pure = self
                    .kernel
                    .module
                    .global_variables
                    .iter()
                    .all(|(global, _)| self.kernel.info[callee][global].is_empty());
                is_pure && self.statements.iter().any(|(statement, _)| {
                    matches!(statement, Statement::Call { arguments, result, .. } if *result == Some(expression) && all(arguments))
                })
            }
            _ => false,
        }
    }

    /// Whether a loop's body leaves it on a known condition. A `for` starts with such a test.
    fn is_counted(&self, body: &Block) -> bool {
        let leaves = |branch: &Block| matches!(branch.last(), Some(Statement::Break));
        body.iter().any(|statement| match statement {
            Statement::Block(inner) => self.is_counted(inner),
            Statement::If { condition, accept, reject } => {
                (leaves(accept) || leaves(reject)) && self.is_known(*condition)
            }
            _ => false,
        })
    }

    /// The index, if `pointer` is a vector's component by one that is not a literal. Buffers are addressed by bytes.
    /// An array within a local struct counts as a vector.
    fn vector_index(&self, pointer: Handle<Expression>) -> Option<Handle<Expression>> {
        let Expression::Access { base, index } = self.function.expressions[pointer] else { return None };
        let types = &self.kernel.module.types;
        let is_in_local_struct = match self.function.expressions[base] {
            Expression::AccessIndex { base: owner, .. } => {
                let owner = self.info[owner].ty.inner_with(types);
                owner.pointer_space()? == AddressSpace::Function
                    && matches!(owner.pointer_base_type()?.inner_with(types), TypeInner::Struct { .. })
            }
            _ => false,
        };
        let base = self.info[base].ty.inner_with(types);
        let is_vector = is_in_local_struct
            || matches!(base.pointer_base_type()?.inner_with(types), TypeInner::Vector { .. });
        let is_in_buffer = matches!(base.pointer_space()?, AddressSpace::Storage { .. });
        let is_literal =
            matches!(self.function.expressions[index], Expression::Literal(_) | Expression::Constant(_));
        (is_vector && !is_in_buffer && !is_literal).then_some(index)
    }

    /// `open_loop` names the function of a loop around `block` that cannot be unrolled.
    fn search(&self, block: &Block, open_loop: Option<&str>, faults: &mut BTreeSet<String>) {
        let name = self.function.name.as_deref().unwrap_or_default();
        for statement in block {
            let mut open_loop = open_loop;
            match statement {
                Statement::Loop { .. } if !self.has_known_course(statement) => {
                    open_loop = open_loop.or(Some(name))
                }
                Statement::Store { pointer, .. } => match (self.vector_index(*pointer), open_loop) {
                    (Some(_), Some(outer)) => {
                        faults.insert(format!("X3511: `{name}` assigns to vector[i] within a loop of run-time length in `{outer}`"));
                    }
                    (Some(index), None) if !self.is_known(index) => {
                        faults.insert(format!(
                            "X3500: `{name}` assigns to vector[i], with i known only at run time"
                        ));
                    }
                    _ => {}
                },
                Statement::Call { function, arguments, .. } => {
                    let known = arguments.iter().map(|argument| self.is_known(*argument)).collect();
                    let callee = &self.kernel.module.functions[*function];
                    Call::new(self.kernel, callee, &self.kernel.info[*function], known).search(
                        &callee.body,
                        open_loop,
                        faults,
                    );
                }
                _ => {}
            }
            inner_blocks(statement).into_iter().for_each(|inner| self.search(inner, open_loop, faults));
        }
    }
}

fn check(kernel: &Kernel) -> Result<(), String> {
    let main = &kernel.module.entry_points[0].function;
    let mut faults = BTreeSet::new();
    Call::new(kernel, main, kernel.info.get_entry_point(0), vec![false; main.arguments.len()]).search(
        &main.body,
        None,
        &mut faults,
    );
    if faults.is_empty() {
        return Ok(());
    }
    Err(format!(
        "{}. Assign the whole vector with `select`, or use an array",
        Vec::from_iter(faults).join("; ")
    ))
}

/// DirectX 12 is given no kernel in f64.
#[test]
#[ignore = "slow: tests/run --full"]
fn no_kernel_assigns_to_a_component_that_fxc_cannot_address() {
    assert_all_pass(&Vec::from_iter(&*SINGLE), check);
}

#[test]
fn such_assignments_are_found_and_their_harmless_kin_are_not() {
    let outcome = |body: &str| {
        let source = format!(
            "@group(0) @binding(0) var<uniform> count: u32;
            @group(0) @binding(1) var<storage, read_write> out: vec3<f32>;
            const DIMS = 3u;
            struct Sums {{ parts: array<f32, 3> }}
            fn ones(last: u32) -> vec3<f32> {{ var v = vec3(0.0); for (var i = 0u; i < last; i++) {{ v[i] = 1.0; }} return v; }}
            fn twice() -> vec3<f32> {{ return 2.0 * ones(DIMS); }}
            fn put(v: ptr<function, vec3<f32>>, i: u32) {{ (*v)[i] = 1.0; }}
            @compute @workgroup_size(1) fn main(@builtin(local_invocation_index) thread: u32) {{
                var v = out; var a = array(0.0, 0.0, 0.0); {body} out = v + a[0];
            }}"
        );
        check(&Kernel::new(body, &source))
    };
    for (body, code) in [
        ("for (var i = 0u; i < count; i++) { v[i] = 1.0; }", "X3511"),
        ("for (var i = thread; i < DIMS; i++) { v[i] += 1.0; }", "X3511"),
        ("for (var left = count; left > 0u; left--) { v += twice(); }", "X3511"),
        ("while v.x < 9.0 { for (var i = 0u; i < DIMS; i++) { put(&v, i); } }", "X3511"),
        ("v = ones(count);", "X3511"),
        ("var s: Sums; for (var i = 0u; i < count; i++) { s.parts[i] = 1.0; }", "X3511"),
        ("v[count] = 1.0;", "X3500"),
        ("var i: u32; if v.x > 0.0 { i = 1u; } v[i] = 1.0;", "X3500"),
        ("put(&v, thread);", "X3500"),
        ("var i = 0u; if v.x > 0.0 { i = 1u; } v[i] = 1.0;", "X3500"),
    ] {
        assert!(outcome(body).is_err_and(|fault| fault.contains(code)), "{body}");
    }
    for body in [
        "for (var i = 0u; i < DIMS; i++) { for (var j = 0u; j < i; j++) { v[i - j] += twice().x; } }",
        "if v.x > 0.0 { for (var i = 0u; DIMS > 1u && i < DIMS; i++) { v[i] = 1.0; } }",
        "for (var i = 0u; ; i++) { put(&v, i); if i == 2u { break; } }",
        "for (var i = 0u; i < count; i++) { a[i] = v[i]; out[i] = 1.0; v[DIMS - 1u] += 1.0; }",
    ] {
        assert_eq!(outcome(body), Ok(()), "{body}");
    }
}
