using Iced.Intel;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu;

// Output on the first serial port. Each routine takes its argument on the stack, removes it, and keeps every register.
internal sealed partial class BootStub
{
    private const ushort SerialData = 0x3F8;
    private const ushort SerialStatus = 0x3FD;
    private const byte TransmitterEmpty = 0x20;

    /// <summary>The argument, beyond the return address and what PUSHAD saved.</summary>
    private static AssemblerMemoryOperand Argument => __dword_ptr[esp + 36];

    private static Printable Decimal(AssemblerMemoryOperand value) => new(stub =>
    {
        stub.push(value);
        stub.Call(stub.PrintDecimal, nameof(PrintDecimal));
    });

    private void Print(params ReadOnlySpan<Printable> parts)
    {
        foreach (Printable part in parts)
        {
            part.Emit(this);
        }
    }

    private void PrintText()
    {
        Label end = CreateLabel();
        pushad();
        mov(esi, Argument);

        Label each = Here();
        movzx(eax, __byte_ptr[esi]);
        test(eax, eax);
        jz(end);
        push(eax);
        Call(PrintCharacter);
        inc(esi);
        jmp(each);

        Here(end);
        ReturnFromPrinting();
    }

    private void PrintHex()
    {
        uint digits = Data.Text("0123456789abcdef");
        pushad();
        Print("0x");
        mov(ebx, Argument);
        mov(ecx, 8);

        Label each = Here();
        rol(ebx, 4);
        mov(eax, ebx);
        and(eax, 0xF);
        movzx(eax, __byte_ptr[eax + digits]);
        push(eax);
        Call(PrintCharacter);
        loop(each);
        ReturnFromPrinting();
    }

    private void PrintDecimal()
    {
        Label lastDigit = CreateLabel();
        pushad();
        mov(eax, Argument);
        mov(edx, 0);
        mov(ecx, 10);
        div(ecx);
        test(eax, eax);
        jz(lastDigit);
        push(eax);
        Call(PrintDecimal);

        Here(lastDigit);
        add(edx, (int)'0');
        push(edx);
        Call(PrintCharacter);
        ReturnFromPrinting();
    }

    private void PrintCharacter()
    {
        pushad();
        mov(dx, SerialStatus);
        Label busy = Here();
        @in(al, dx);
        test(al, TransmitterEmpty);
        jz(busy);

        mov(eax, Argument);
        mov(dx, SerialData);
        @out(dx, al);
        ReturnFromPrinting();
    }

    private void ReturnFromPrinting()
    {
        popad();
        ret((ushort)sizeof(uint));
    }

    /// <summary>A text, or a register or variable to show in hexadecimal.</summary>
    private readonly record struct Printable(Action<BootStub> Emit)
    {
        public static implicit operator Printable(string text) => new(stub =>
        {
            stub.push(stub.Data.Text(text));
            stub.Call(stub.PrintText, nameof(PrintText));
        });

        public static implicit operator Printable(AssemblerRegister32 register) => new(stub =>
        {
            stub.push(register);
            stub.Call(stub.PrintHex, nameof(PrintHex));
        });

        public static implicit operator Printable(AssemblerMemoryOperand variable) => new(stub =>
        {
            stub.push(variable);
            stub.Call(stub.PrintHex, nameof(PrintHex));
        });
    }
}
