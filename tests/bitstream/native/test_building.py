import llvmlite.binding as llvm

from bitstream.native.compiler.building import with_short_labels


def test_labels_that_are_too_long_to_read_get_short_ones_that_differ():
    first, second = ("B1.i._ZN" + "x" * 1100 + end for end in ("1", "2"))
    assembly = (
        f"define void @f() {{\n  br label %{first}\n{first}:\n  br label %{second}\n{second}:\n  ret void\n}}"
    )
    module = llvm.parse_assembly(with_short_labels(assembly))
    module.verify()
    assert [block.name for block in module.get_function("f").blocks] == ["", "long.0", "long.1"]
